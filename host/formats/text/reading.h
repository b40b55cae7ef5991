/* Tells a program which of the user's files the engine reads. Python's sweeps ask for that, through
 * mor_files_watch(), so that they notice an edited file. */
#ifndef MOR_HOST_FORMATS_TEXT_READING_H
#define MOR_HOST_FORMATS_TEXT_READING_H

typedef void (*mor_reading_watcher)(const char *path);

/* The watcher belongs to the calling thread, and may be NULL. */
void mor_reading_watch(mor_reading_watcher watcher);

/* This is called for every text that is opened, and for every file that a key names. A reader of
 * any other file must call it too. */
void mor_reading_note(const char *path);

#endif
