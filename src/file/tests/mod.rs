mod damage;
mod disk;
mod power_cuts;
