mod bad_blocks;
mod damage;
mod disk;
mod power_cuts;
