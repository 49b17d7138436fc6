"""What turns a camera's images into rays and depth. The readers of recordings use it."""
