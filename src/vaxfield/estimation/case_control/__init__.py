"""The odds ratio of vaccination, cases against controls."""
