/* What a planted bug calls. */
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Whether the bug is still to be found. If so, an error before planted_end is put down to it. */
int planted_begin(int bug);
void planted_end(void);
/* As free, but the optimiser cannot drop what was done to the block. */
void planted_free(void *block);

#ifdef __cplusplus
}
#endif
