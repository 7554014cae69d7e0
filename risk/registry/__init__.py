"""Loans and borrowers through time and across lenders."""
