#include "../../bench/harnesses/stb_image.c"
