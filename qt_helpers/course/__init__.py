"""What the chapters use to check results and answers, and their explorers."""
