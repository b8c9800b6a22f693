"""The side of grading that runs students' code. It imports nothing of the grader."""
