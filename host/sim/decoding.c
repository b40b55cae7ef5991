#include "host/sim/decoding.h"

#include "host/sim/notices.h"

#define KEY "input.encoding"

static const char *parse_encoding(const mor_setting *key, const char *text)
{
    return mor_is_encoding(text) ? NULL : "a name that `iconv -l` lists, such as Windows-1251";
}

void mor_declare_encoding_key(mor_sim *sim)
{
    mor_settings_declare(
        &sim->settings,
        (mor_setting){.name = KEY,
                      .fallback = "",
                      .help = "the encoding of the text files that keys name, such as Shift_JIS",
                      .parse = parse_encoding});
    for (size_t offset = 0; offset < sim->settings.notices.bytes;)
        mor_notice(sim, "%s", mor_words_next(&sim->settings.notices, &offset));
}

static void give_notice(void *sim, const char *notice)
{
    mor_notice(sim, "%s", notice);
}

mor_decoding mor_input_decoding(mor_sim *sim)
{
    const mor_setting *key = mor_settings_find(&sim->settings, KEY);
    const bool is_set = key && key->value && *key->value;
    return (mor_decoding){.encoding = is_set ? key->value : NULL,
                          .remedy = "set " KEY ", or save it as UTF-8",
                          .on_guess = give_notice,
                          .context = sim};
}
