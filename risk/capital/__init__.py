"""What a bad year costs a bank: capital, its allocation, stress and joint default."""
