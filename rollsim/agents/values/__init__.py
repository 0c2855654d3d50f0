"""What a store's level is worth in each period. Set-points and continuous trades are read off that, with no solve."""
