/* The runtime maps shared memory over a module's counters, which must therefore fill whole pages. */
#ifndef BUNNY_PAGE_H
#define BUNNY_PAGE_H

/* The largest that the architecture's kernels use. */
#ifdef __x86_64__
#define BUNNY_PAGE_SIZE 4096
#else
#define BUNNY_PAGE_SIZE 65536
#endif

#ifdef BUNNY_CAN_RETAIN
#define BUNNY_KEPT_DATA "\"awR\", %progbits"
#else
#define BUNNY_KEPT_DATA "\"aw\", %progbits"
#endif

#define BUNNY_QUOTE(text) #text
#define BUNNY_ALIGN_TO(size) ".balign " BUNNY_QUOTE(size) "\n"
#define BUNNY_ALIGN_TO_PAGE BUNNY_ALIGN_TO(BUNNY_PAGE_SIZE)

#endif
