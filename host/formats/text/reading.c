#include "host/formats/text/reading.h"

static _Thread_local mor_reading_watcher own_watcher;

void mor_reading_watch(mor_reading_watcher watcher)
{
    own_watcher = watcher;
}

void mor_reading_note(const char *path)
{
    if (own_watcher)
        own_watcher(path);
}
