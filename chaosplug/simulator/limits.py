"""Every size limit, in one place. docs/command-line.md states them for users."""

MB = 2**20

PROBLEM_LIMIT = 1 * MB
PARAMETER_LIMIT = 5000
TEMPLATE_LIMIT = 16 * MB
CONSTRAINED_LIMIT = 1000  # constraints on parameters, and the parameters in them
EXPRESSION_LIMIT = 10_000  # characters
NESTING_LIMIT = 50  # of brackets, signs and powers in one
DATA_LIMIT = 64 * MB  # a table of results, JSON, or a file that is searched for one number
LINE_LIMIT = 1_000_000  # lines in a table of results
TABLE_LIMIT = 4096 * MB  # a file that a column is read from, which is never held whole
ROW_LIMIT = 20_000_000  # values taken from it
CHUNK_LIMIT = 512 * MB  # a compressed chunk of a NetCDF variable, which is unpacked whole
WORKBOOK_LIMIT = 256 * MB  # unpacked
WIDTH_LIMIT = 4 * MB  # one of its lines
HEADER_LINES = 500  # how far down a header is looked for
FILE_LIMIT = 20_000  # files in a model's directory
SIZE_LIMIT = 1024 * MB  # and their size
LOG_LIMIT = 1 * MB  # kept from the start of an output stream, and again from its end
FRONT_KEPT = 100  # directories of a front's members: the newest
FAILURES_KEPT = 20
FAILURE_LIMIT = 20 * MB  # kept of what each wrote
RETURN_LIMIT = 256 * MB  # fetched from a cluster of what the best run wrote
REQUEST_LIMIT = 1 * MB
RESIDUALS_LIMIT = 32 * MB  # a request, or a file, that holds residuals
ASK_LIMIT = 10_000
WORKER_LIMIT = 1000
CONTROL_LIMIT = 64 * MB  # a PEST control file, one of its tables, or an instruction file
PEST_PARAMETER_LIMIT = 20_000  # tied and fixed ones included
OBSERVATION_LIMIT = 250_000  # of a PEST set-up, with its prior information
INSTRUCTED_LIMIT = 512 * MB  # an output that is read by instructions
