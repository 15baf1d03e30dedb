"""The tests of step 14, which decide whether B is updated."""
