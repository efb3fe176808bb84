// The bundle's entry. Tests reach the rest of these through it; the package's `exports` keeps users to the first.
export * from './index'
export { addon } from './addon'
export { storeOf } from './bounded'
export { policy } from './store/memory'
