"""What makes the generated parts of docs/: its reference pages and its figures. Not shipped."""
