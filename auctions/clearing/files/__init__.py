"""Cases and results as folders of files. A folder is a path, or each file's content by its name."""

from auctions.clearing.files.cases import case_files, read_case, write_case
from auctions.clearing.files.results import read_result, result_files, write_result

__all__ = ["case_files", "read_case", "read_result", "result_files", "write_case", "write_result"]
