// For the tests. It is built beside the entry points, and not packed.
export { addon } from './native/addon'
export { policy } from './native/memory'
export { storeOf } from './store/bounded'
