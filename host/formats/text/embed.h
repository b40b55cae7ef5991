/* Puts a file into the library, as NAME up to NAME_end, with a NUL after it. The page, the
 * report's style, the font and the template of `morula new` get there this way. */
#ifndef MOR_HOST_FORMATS_TEXT_EMBED_H
#define MOR_HOST_FORMATS_TEXT_EMBED_H

#define MOR_EMBED(name, path)                                                            \
    __asm__(".pushsection .rodata\n.balign 16\n" #name ":\n.incbin \"" path "\"\n" #name \
            "_end:\n.byte 0\n.popsection");                                              \
    extern const char(name)[] __attribute__((visibility("hidden")));                     \
    extern const char name##_end[] __attribute__((visibility("hidden")))

#endif
