"""Graphs chosen by a penalty: fits at any alpha, the choice of alpha, and resampling."""
