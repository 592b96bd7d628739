"""What a fitted linear model implies: effects, noises and the likely origin of an incident."""
