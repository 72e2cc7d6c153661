"""The page in the browser. It words questions for the library, and shows what the views give."""
