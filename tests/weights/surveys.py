"""A small synthetic survey, and its tree."""

# The teachers' 1.8 outweigh the students' 1.6, unless authority is changed.
TREE = (
    "index,parent,title\nskill,,<b>Skill</b>\nwill,,\nread,skill,=1+1\nwrite,skill,\nzeal,will,\n"
)
SURVEY = (
    "name,group,skill,will,read,write\n"
    + "A,teacher,3,1,60%,40%\n" * 3
    + "B,student,1,1,1,4\n" * 3
    + "C,student,1,1,,4\n"
)
