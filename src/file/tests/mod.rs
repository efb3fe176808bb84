mod bad_blocks;
mod damage;
mod deaths;
mod disk;
mod ledger;
mod lock;
mod power_cuts;
mod resizes;
