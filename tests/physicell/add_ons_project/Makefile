CFLAGS := -std=c++11 -D ADDON_ROADRUNNER
INC := -DADDON_PHYSIBOSS
LIBS := -lMaBoSS-static -lroadrunner_c_api
