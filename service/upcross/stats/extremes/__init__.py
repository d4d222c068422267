"""The multivariate tail, by the conditional model of Heffernan and Tawn."""
