"""The stored result of a job, and the documents, files and plots made from it."""
