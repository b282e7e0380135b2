"""What has been ordered and built, carried from night to night."""
