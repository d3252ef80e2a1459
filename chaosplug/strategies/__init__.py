"""What AutoDDS and CDDS are composed of. `strategy.py` has the interface."""
