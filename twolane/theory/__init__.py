"""The mathematics. `applicability` says which of it holds for a set-up."""
