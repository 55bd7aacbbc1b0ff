"""One module for each public function: read, estimate, add notes, return a Result."""
