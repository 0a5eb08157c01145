/* The baseline of kernel.py: one ring, a site at a time, from a table, with no branch on the road.
 *
 * Usage: baseline SITES VEHICLES SWEEPS U10 U11 U20 DELTA GAMMA
 * Prints the flow, the two driving-lane ratios, and the nanoseconds that an update took.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { EMPTY, DRIVING, PASSING, FULL }; /* a site, as a bit for each lane */

/* For each pair of sites, 4 * here + ahead: a draw below limit[0] makes hop 0, and else one below
 * limit[1] hop 1. Hop 2 is none. A hop's tally has 21 bits each for leaving the driving lane,
 * leaving the passing lane, and entering the driving lane. */
static uint64_t limit[16][2], tally[16][4];
static uint8_t here_after[16][4], ahead_after[16][4];

static void allow(int here, int ahead, int leaves, int enters, double chance) {
    int pair = 4 * here + ahead, hop = tally[pair][0] != 0;
    limit[pair][1] += (uint64_t)(chance * 4294967296.0);
    limit[pair][hop] = limit[pair][1];
    here_after[pair][hop] ^= leaves;
    ahead_after[pair][hop] ^= enters;
    tally[pair][hop] = (leaves == DRIVING ? 1 : 1 << 21) + ((uint64_t)(enters == DRIVING) << 42);
}

/* SplitMix64, as in the package. */
static uint64_t random_word(uint64_t counter) {
    uint64_t z = counter * 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

int main(int count, char **arguments) {
    if (count != 9) return 2;
    long sites = atol(arguments[1]), vehicles = atol(arguments[2]), sweeps = atol(arguments[3]);
    double u10 = atof(arguments[4]), u11 = atof(arguments[5]), u20 = atof(arguments[6]);
    double delta = atof(arguments[7]), gamma = atof(arguments[8]);
    for (int pair = 0; pair < 16; pair++)
        for (int hop = 0; hop < 3; hop++)
            here_after[pair][hop] = pair / 4, ahead_after[pair][hop] = pair % 4;
    allow(DRIVING, EMPTY, DRIVING, DRIVING, u10);
    allow(PASSING, EMPTY, PASSING, PASSING, (1 - delta) * u10);
    allow(PASSING, EMPTY, PASSING, DRIVING, delta * u10);
    allow(FULL, EMPTY, PASSING, PASSING, gamma * u20);
    allow(FULL, EMPTY, DRIVING, DRIVING, (1 - gamma) * u20);
    for (int taken = DRIVING; taken <= PASSING; taken++) {
        allow(DRIVING, taken, DRIVING, FULL ^ taken, u11);
        allow(PASSING, taken, PASSING, FULL ^ taken, u11);
        allow(FULL, taken, FULL ^ taken, FULL ^ taken, u20 - u10);
    }

    uint8_t *restrict road = calloc(sites, 1);
    for (long k = 0; k < vehicles; k++) road[k % sites] |= k < sites ? DRIVING : PASSING;
    long on_driving = vehicles < sites ? vehicles : sites, driving_sweeps = 0;
    long driving_hops = 0, passing_hops = 0;
    uint64_t counter = 0;
    clock_t began = clock();
    for (long sweep = 0; sweep < sweeps; sweep++) {
        uint64_t counted = 0;
        for (long k = 0; k < sites; k++) {
            uint64_t word = random_word(++counter), draw = word & 0xFFFFFFFFu;
            long site = (word >> 32) * sites >> 32, next = site + 1 < sites ? site + 1 : 0;
            size_t pair = 4 * road[site] + road[next];
            size_t hop = (draw >= limit[pair][0]) + (draw >= limit[pair][1]);
            road[site] = here_after[pair][hop];
            road[next] = ahead_after[pair][hop];
            counted += tally[pair][hop];
        }
        long left_driving = counted & 0x1FFFFF;
        driving_hops += left_driving;
        passing_hops += counted >> 21 & 0x1FFFFF;
        on_driving += (long)(counted >> 42) - left_driving;
        driving_sweeps += on_driving;
    }
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC, hops = driving_hops + passing_hops;
    printf("%f %f %f %f\n", hops / counter, driving_hops / hops,
           (double)driving_sweeps / sweeps / vehicles, 1e9 * seconds / counter);
    free(road);
    return 0;
}
