export { NativeStore, newLayout, numberLayout } from './native-store'
