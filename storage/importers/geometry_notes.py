"""How the notes on a file's geometry begin. Isofield's own FIF extras can make them void."""

NO_GEOMETRY = "The file has no usable geometry"
NO_HEAD_POSITION = "The file has no head position"
NO_ROOM_FOR_HEAD = "An adult's head would not fit where the file puts it"
