"""CUTEst without Fortran: the S2MPJ translation by Gratton and Toint, traced into CasADi."""
