// Two blocks, one on the other, of which only the first has a name.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.2, 0.2, 0.3};
Box(2) = {0, 0, 0.3, 0.2, 0.2, 0.1};
Physical Volume("lower") = {1};
