"""The files of Stata, SPSS, SAS, R and dBase, whose columns have types, labels and codes for missing."""
