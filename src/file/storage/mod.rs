//! A real file as the protocol's storage: through ordinary calls, or mapped, and the care of its pages.

pub mod device;
pub mod mapped;
pub mod places;
pub mod records;
pub mod resident;
pub mod small_pages;
