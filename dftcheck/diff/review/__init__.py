"""What a picture or a review page shows, gathered from the engines."""
