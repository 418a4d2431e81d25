from .export import FORMATS as FORMATS
from .inputs import describe_input as describe_input
from .tables import tidy_header as tidy_header, write_csv as write_csv, write_latex as write_latex
