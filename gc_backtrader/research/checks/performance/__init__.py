"""What the strategy earned: after costs, against rivals, on later data, and how steadily."""
