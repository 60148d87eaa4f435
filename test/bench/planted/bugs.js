// Memory errors of our own making. Each is a few lines, put after the first match of `after` in the function `within`.
// Those marked `isAside` took no part in tuning. The kinds:
//   reach     almost any input that gets there will do
//   bound     a check is off by one
//   capacity  nothing checks a count or an index against its table
//   wrap      a size is worked out in too narrow a type
//   freed     a block is used after a free that needs several conditions at once

const OPENING = /\{/;

/** Writes one byte of a block. */
const poke = (size, index) => `char *table = (char *)malloc(${size}); table[${index}] = 1; planted_free(table);`;
const clear = (size, used) => `char *block = (char *)malloc(${size}); memset(block, 0, ${used}); planted_free(block);`;
/** Clears a block whose size went through `type`. */
const fill = (type, size, used) => `${type} room = (${type})(${size}); ${clear("room", used)}`;
const useAfter = (freedIf, usedIf) =>
  `char *note = (char *)malloc(8); int is_freed = 0;
   if (${freedIf}) { planted_free(note); is_freed = 1; }
   if (${usedIf}) *(volatile char *)note = 1;
   if (!is_freed) planted_free(note);`;

const inFile = (file, bugs) => bugs.map((bug) => ({ file, after: OPENING, ...bug }));

export const BUGS = {
  stb_image: inFile("stb/stb_image.h", [
    {
      name: "tga-palette",
      kind: "bound",
      within: "stbi__tga_load",
      after: /tga_palette_start \);/,
      code: `if (tga_palette_len * tga_comp <= 1500) { ${poke(1500, "tga_palette_len * tga_comp")} }`,
    },
    {
      name: "jpeg-restart",
      kind: "wrap",
      within: "stbi__process_marker",
      after: /restart_interval = .*;/,
      code: `if (z->restart_interval < 10930) { ${fill("unsigned short", "z->restart_interval * 6", "z->restart_interval")} }`,
    },
    {
      name: "gif-corner",
      kind: "bound",
      within: "stbi__gif_load_next",
      after: /line_size = .*;/,
      code: `if (x > 20 && y > 20 && h > 0) { ${poke("g->w * g->h", "(y + h - 1) * g->w + x + w")} }`,
    },
    {
      name: "bmp-masks",
      kind: "freed",
      within: "stbi__bmp_parse_header",
      after: /ma = stbi__get32le.*;/,
      code: useAfter("compress == 3 && info->ma == info->mg + 0x100", "info->offset > hsz + 2000 && info->bpp == 16"),
    },
    {
      name: "tga-origin",
      kind: "reach",
      within: "stbi__tga_load",
      after: /tga_offset \);/,
      code: clear(4000, "tga_indexed ? tga_x_origin : 0"),
    },
    {
      name: "jpeg-adobe",
      kind: "reach",
      isAside: true,
      within: "stbi__process_marker",
      after: /color_transform = .*;/,
      code: clear(3, "z->app14_color_transform"),
    },
    {
      name: "gif-codes",
      kind: "capacity",
      isAside: true,
      within: "stbi__process_gif_raster",
      after: /\[avail\+\+\];/,
      code: poke(900, "avail - clear"),
    },
    {
      name: "psd-planes",
      kind: "wrap",
      isAside: true,
      within: "stbi__psd_load",
      after: /pixelCount = .*;/,
      code: `if (w > 0 && h > 0) { ${fill("unsigned", "(w * h * channelCount * bitdepth / 8) & 0x7ffff", "w * h * channelCount / 16")} }`,
    },
  ]),

  lodepng: inFile("lodepng.c", [
    {
      name: "time-of-day",
      kind: "bound",
      within: "readChunk_tIME",
      after: /second = .*;/,
      code: `if (data[4] < 24 && data[5] < 60 && data[6] <= 60) { ${poke(86400, "data[4] * 3600 + data[5] * 60 + data[6]")} }`,
    },
    {
      name: "translated-key",
      kind: "capacity",
      within: "readChunk_iTXt",
      after: /transkey\[length\] = 0;/,
      code: clear(700, "strlen(key) + strlen(langtag) + length"),
    },
    {
      name: "density",
      kind: "wrap",
      within: "readChunk_pHYs",
      after: /phys_unit = .*;/,
      code: `if (info->phys_x < 65540 && info->phys_y < 65540 && info->phys_y > 0) {
               ${fill("unsigned", "(info->phys_x * info->phys_y >> 24) + 1", "(size_t)info->phys_x * info->phys_y >> 24")} }`,
    },
    {
      name: "background",
      kind: "freed",
      within: "readChunk_bKGD",
      code: useAfter("info->time_defined && info->gama_defined && info->color.key_defined", "info->text_num > 2"),
    },
    {
      name: "intent",
      kind: "reach",
      within: "readChunk_sRGB",
      after: /srgb_intent = .*;/,
      code: clear(4, "info->srgb_intent"),
    },
    {
      name: "keyword",
      kind: "capacity",
      within: "readChunk_tEXt",
      after: /key\[length\] = 0;/,
      code: clear(64, "length"),
    },
    {
      name: "alpha-count",
      kind: "bound",
      isAside: true,
      within: "readChunk_tRNS",
      after: /return 39;/,
      code: `if (color->palettesize > 100) { ${poke("color->palettesize", "chunkLength")} }`,
    },
    {
      name: "far-match",
      kind: "capacity",
      isAside: true,
      within: "inflateHuffmanBlock",
      after: /backward = .*;/,
      code: clear(12000, "distance + length"),
    },
  ]),

  zstd: [
    ...inFile("decompress/zstd_decompress_block.c", [
      {
        name: "sequence-count",
        kind: "bound",
        within: "ZSTD_decodeSeqHeaders",
        after: /\*nbSeqPtr = .*;/,
        code: `if (nbSeq <= 41000) { ${poke(41000, "nbSeq")} }`,
      },
      {
        name: "repeated-table",
        kind: "reach",
        within: "ZSTD_buildSeqTable",
        after: /!flagRepeatTable.*;/,
        code: clear(20, "nbSeq"),
      },
      {
        name: "sequence-length",
        kind: "wrap",
        within: "ZSTD_execSequence",
        after: /match = .*;/,
        code: `if (sequence.litLength < 33000 && sequence.matchLength < 33000) {
                 ${fill("unsigned short", "sequenceLength", "sequenceLength")} }`,
      },
      {
        name: "single-symbol",
        kind: "reach",
        within: "ZSTD_buildSeqTable",
        after: /nbBits = .*;/,
        code: clear(12, "nbBits"),
      },
      {
        name: "long-match",
        kind: "capacity",
        isAside: true,
        within: "ZSTD_execSequence",
        after: /op = oLitEnd;/,
        code: clear(20000, "sequence.matchLength"),
      },
      {
        name: "overlap",
        kind: "freed",
        isAside: true,
        within: "ZSTD_execSequence",
        after: /op = oLitEnd;/,
        code: useAfter("sequence.offset == sequence.matchLength + 37", "sequence.litLength > 300"),
      },
    ]),
    ...inFile("common/entropy_common.c", [
      {
        name: "rank-count",
        kind: "capacity",
        within: "HUF_readStats_body",
        after: /rankStats\[lastWeight\]\+\+;/,
        code: clear(200, "rankStats[2]"),
      },
    ]),
    ...inFile("decompress/zstd_decompress.c", [
      {
        name: "content-size",
        kind: "bound",
        isAside: true,
        within: "ZSTD_decodeFrameHeader",
        after: /processedCSize \+= .*;/,
        code: `if (dctx->fParams.dictID > 0 && dctx->fParams.frameContentSize / 24 <= 5000) {
                 ${poke(5000, "dctx->fParams.frameContentSize / 24")} }`,
      },
    ]),
  ],

  libxml2: [
    ...inFile("SAX2.c", [
      {
        name: "comment",
        kind: "bound",
        within: "xmlSAX2Comment",
        after: /parent = .*;/,
        code: `size_t size = strlen((const char *)value); if (size <= 1000) { ${poke(1000, "size")} }`,
      },
      {
        name: "namespaces",
        kind: "capacity",
        within: "xmlSAX2StartElementNs",
        after: /parent = .*;/,
        code: clear(14, "nb_namespaces + nb_attributes"),
      },
      {
        name: "notation",
        kind: "freed",
        within: "xmlSAX2NotationDecl",
        after: /return;/,
        code: useAfter("publicId && systemId && xmlStrEqual(name, systemId)", "xmlStrlen(publicId) > 12"),
      },
      {
        name: "instruction",
        kind: "capacity",
        within: "xmlSAX2ProcessingInstruction",
        after: /parent = .*;/,
        code: clear(80, "xmlStrlen(target)"),
      },
      {
        name: "character-data",
        kind: "capacity",
        within: "xmlSAX2CDataBlock",
        code: clear(200, "len"),
      },
      {
        name: "choices",
        kind: "capacity",
        isAside: true,
        within: "xmlSAX2AttributeDecl",
        after: /return;/,
        code: `int count = 0; for (xmlEnumerationPtr each = tree; each; each = each->next) count++; ${clear(24, "count")}`,
      },
      {
        name: "entity-text",
        kind: "wrap",
        isAside: true,
        within: "xmlSAX2EntityDecl",
        after: /return;/,
        code: `size_t used = xmlStrlen(name) + xmlStrlen(content);
               if (xmlStrlen(name) < 130 && xmlStrlen(content) < 130) { ${fill("unsigned char", "used", "used")} }`,
      },
    ]),
    ...inFile("parser.c", [
      {
        name: "character",
        kind: "bound",
        within: "xmlParseCharRef",
        after: /IS_CHAR\(val\)\) \{/,
        code: `if (val >= 0xe000 && val - 0xe000 <= 6400) { ${poke(6400, "val - 0xe000")} }`,
      },
    ]),
  ],

  re2: [
    ...inFile("re2/parse.cc", [
      {
        name: "repeat-span",
        kind: "bound",
        within: "PushRepetition",
        after: /max_ = .*;/,
        code: `if (min > 0 && max > min && max - min <= 700) { ${poke(700, "max - min")} }`,
      },
      {
        name: "captures",
        kind: "capacity",
        within: "DoLeftParen",
        after: /cap_ = .*;/,
        code: poke(300, "ncap_"),
      },
      {
        name: "range",
        kind: "wrap",
        within: "ParseCCRange",
        after: /hi = rr->lo;\s*\}/,
        code: `int count = rr->hi - rr->lo + 1;
               if (count < 65600) { ${fill("unsigned short", "count", "count / 64")} }`,
      },
      {
        name: "least-repeats",
        kind: "reach",
        within: "PushRepetition",
        after: /min_ = .*;/,
        code: clear(100, "min"),
      },
      {
        name: "folded-rune",
        kind: "reach",
        isAside: true,
        within: "PushLiteral",
        after: /Rune r1 = r;/,
        code: clear(256, "r"),
      },
      {
        name: "group-name",
        kind: "freed",
        isAside: true,
        within: "DoLeftParen",
        code: useAfter("name.size() > 20 && (flags_ & FoldCase) && (flags_ & NonGreedy)", "ncap_ > 2"),
      },
    ]),
    ...inFile("re2/prog.cc", [
      {
        name: "byte-classes",
        kind: "capacity",
        within: "Prog::ComputeByteMap",
        after: /builder\.Build.*;/,
        code: clear(150, "bytemap_range_"),
      },
      {
        name: "program-size",
        kind: "bound",
        isAside: true,
        within: "Prog::ComputeByteMap",
        code: `if (size() <= 3000) { ${poke(3000, "size()")} }`,
      },
    ]),
  ],

  tinygltf: inFile("usr/include/tiny_gltf.h", [
    {
      name: "view-end",
      kind: "bound",
      within: "ParseBufferView",
      after: /->buffer = .*;/,
      code: `if (byteOffset > 0 && byteOffset < 50000 && byteLength <= 50000 - byteOffset) {
               ${poke(50000, "byteOffset + byteLength")} }`,
    },
    {
      name: "element-count",
      kind: "wrap",
      within: "ParseAccessor",
      after: /->count = .*;/,
      code: `if (count < 357913990) { ${fill("unsigned", "((unsigned)count * 12 >> 20) + 1", "count >> 20")} }`,
    },
    {
      name: "children",
      kind: "capacity",
      within: "ParseNode",
      after: /"children".*;/,
      code: clear(400, "node->children.size()"),
    },
    {
      name: "skeleton",
      kind: "reach",
      within: "ParseSkin",
      after: /->skeleton = .*;/,
      code: `if (skeleton > 0) { ${clear("skin->joints.size()", "skeleton")} }`,
    },
    {
      name: "mode",
      kind: "reach",
      within: "ParsePrimitive",
      after: /->mode = .*;/,
      code: clear(8, "mode > 0 ? mode : 0"),
    },
    {
      name: "node-name",
      kind: "capacity",
      isAside: true,
      within: "ParseNode",
      after: /"name".*;/,
      code: clear(48, "node->name.size()"),
    },
    {
      name: "filters",
      kind: "freed",
      isAside: true,
      within: "ParseSampler",
      after: /->wrapT = .*;/,
      code: useAfter("minFilter == 9987 && wrapS == 33648", "magFilter > 0"),
    },
    {
      name: "material",
      kind: "bound",
      isAside: true,
      within: "ParsePrimitive",
      after: /->indices = .*;/,
      code: `if (material >= 0 && material <= 2500 && indices > 0) { ${poke(2500, "material")} }`,
    },
  ]),
};
