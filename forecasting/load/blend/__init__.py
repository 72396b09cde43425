"""The load model `blend`: a regression on temperature and calendar, with the online models."""
