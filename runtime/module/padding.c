/* Page-aligns both ends of the rewritten units' counters. An output section is as aligned as its most aligned part,
 * which settles its start; this part is empty and linked last, which settles its end. */
#include "page.h"

__asm__(".pushsection bunny_counters, " BUNNY_KEPT_DATA "\n" BUNNY_ALIGN_TO_PAGE ".popsection");
