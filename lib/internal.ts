// The main bundle's entry. Tests reach `storeOf` through it; the package's `exports` keeps users to the rest.
export * from './index'
export { storeOf } from './store/bounded'
