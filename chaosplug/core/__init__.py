"""The contract: spaces, candidates, outcomes, the engine, and what every engine records."""
