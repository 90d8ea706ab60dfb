#include "rows.h"

const row_reader fic_plain_rows = {read_changes, read_row};
