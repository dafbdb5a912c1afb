"""A lecturer's copy of the book, course folders, assignments and slides."""

from eegbook.course._course import new_book as new_book
from eegbook.course._course import write_course as write_course
