"""What the server computes for the page: figures and sentences, from one Settings value."""
