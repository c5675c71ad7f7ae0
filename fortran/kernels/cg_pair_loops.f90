!> The loops over one chunk of the stored pairs, in their own precision.
!>
!> The build compiles this module four times: for each precision, with and without AVX2.
module cg_pair_loops
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
   use, intrinsic :: iso_fortran_env, only: int64, stored => real64
   use cg_kinds, only: wp
   use cg_memory_vectors, only: memory_layout, lanes => memory_lanes, memory_chunk, stored_exponent, &
                                vectors_before_pairs
   use cg_vectors, only: vectors
   implicit none (type, external)
   private
   public :: stored, stored_vectors, store_scaled, add_pair_products, combine_members, added

   logical, parameter, public :: is_single = digits(1.0_stored) < digits(1.0_wp)
   !> Adding this and taking it away turns to zero whatever would make a product subnormal, and so slow.
   real(stored), parameter :: flush = 2.0_stored**(-39)
   real(wp), parameter :: least_weight = merge(2.0_wp**(-60), 0.0_wp, is_single)

contains

   function stored_vectors(v, layout) result(all)
      type(vectors), intent(in) :: v
      type(memory_layout), intent(in) :: layout
      real(stored), pointer, contiguous :: all(:, :)
      call c_f_pointer(c_loc(v%rest(1)), all, [layout%rows, vectors_before_pairs + 2*layout%slots])
   end function stored_vectors

   pure subroutine store_scaled(m, factor, source, target)
      integer, intent(in) :: m
      real(wp), intent(in) :: factor, source(m)
      real(stored), intent(out) :: target(m)

      if (is_single) then
         target = (real(factor*source, stored) + flush) - flush
      else
         target = real(factor*source, stored)
      end if
   end subroutine store_scaled

   !> products(j) = products(j) + slot j's member . vector
   pure subroutine add_pair_products(groups, all, from, member, pairs, vector, largest, products)
      integer, intent(in) :: groups, from, member, pairs
      real(stored), intent(in), contiguous :: all(:, :)
      real(wp), intent(in) :: vector(lanes*groups), largest  !< Its largest magnitude
      real(wp), intent(inout) :: products(pairs)
      real(stored) :: scaled(memory_chunk), found(5)
      real(wp) :: factor, unit
      integer :: i, j, to, c(5), width

      if (pairs == 0) return
      to = from + lanes*groups - 1
      factor = power_of_two_towards(largest, stored_exponent)
      unit = 1/factor
      call store_scaled(lanes*groups, factor, vector, scaled)
      j = 1
      do while (j <= pairs)
         call next_block(j, pairs, member, c, width)
         if (width == 5) then
            call five_products(groups, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), &
                               all(from:to, c(4)), all(from:to, c(5)), scaled, found)
         else
            call four_products(groups, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), &
                               all(from:to, c(4)), scaled, found)
         end if
         do i = 1, width
            products(j + i - 1) = products(j + i - 1) + unit*real(found(i), wp)
         end do
         j = j + width
      end do
   end subroutine add_pair_products

   !> Pairs go four or five at a time, so that few are left over. A block that is short repeats its last column.
   pure subroutine next_block(first, pairs, member, columns, width)
      integer, intent(in) :: first, pairs, member
      integer, intent(out) :: columns(5), width

      width = min(pairs - first + 1, merge(4, 5, mod(pairs - first + 1, 4) == 0))
      columns = vectors_before_pairs + 2*(min(first + [0, 1, 2, 3, 4], pairs) - 1) + member
   end subroutine next_block

   pure subroutine four_products(groups, a, b, c, d, vector, products)
      integer, intent(in) :: groups
      real(stored), intent(in), dimension(lanes, groups) :: a, b, c, d, vector
      real(stored), intent(out) :: products(4)
      real(stored) :: sums(lanes, 4)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = sums(l, 1) + a(l, i)*vector(l, i)
            sums(l, 2) = sums(l, 2) + b(l, i)*vector(l, i)
            sums(l, 3) = sums(l, 3) + c(l, i)*vector(l, i)
            sums(l, 4) = sums(l, 4) + d(l, i)*vector(l, i)
         end do
      end do
      products = [added(sums(:, 1)), added(sums(:, 2)), added(sums(:, 3)), added(sums(:, 4))]
   end subroutine four_products

   pure subroutine five_products(groups, a, b, c, d, e, vector, products)
      integer, intent(in) :: groups
      real(stored), intent(in), dimension(lanes, groups) :: a, b, c, d, e, vector
      real(stored), intent(out) :: products(5)
      real(stored) :: sums(lanes, 5)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = sums(l, 1) + a(l, i)*vector(l, i)
            sums(l, 2) = sums(l, 2) + b(l, i)*vector(l, i)
            sums(l, 3) = sums(l, 3) + c(l, i)*vector(l, i)
            sums(l, 4) = sums(l, 4) + d(l, i)*vector(l, i)
            sums(l, 5) = sums(l, 5) + e(l, i)*vector(l, i)
         end do
      end do
      products = [added(sums(:, 1)), added(sums(:, 2)), added(sums(:, 3)), added(sums(:, 4)), added(sums(:, 5))]
   end subroutine five_products

   pure real(stored) function added(by_lane)
      real(stored), intent(in) :: by_lane(lanes)
      real(stored) :: half(4)

      half = by_lane(:4) + by_lane(5:)
      added = (half(1) + half(3)) + (half(2) + half(4))
   end function added

   !> unit total = the sum of weights(j) times slot j's member
   pure subroutine combine_members(m, all, from, member, pairs, weights, total, unit)
      integer, intent(in) :: m, from, member, pairs
      real(stored), intent(in), contiguous :: all(:, :)
      real(wp), intent(in) :: weights(0:pairs)  !< The first is the largest magnitude of the rest
      real(stored), intent(out) :: total(m)
      real(wp), intent(out) :: unit
      real(stored) :: w(5)
      real(wp) :: factor
      integer :: i, j, to, c(5), width

      to = from + m - 1
      factor = power_of_two_towards(weights(0), 0)
      unit = 1/factor
      total = 0
      j = 1
      do while (j <= pairs)
         call next_block(j, pairs, member, c, width)
         w = 0
         do i = 1, width
            if (.not. abs(factor*weights(j + i - 1)) < least_weight) w(i) = real(factor*weights(j + i - 1), stored)
         end do
         if (width == 5) then
            call add_five(m, w, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), all(from:to, c(4)), &
                          all(from:to, c(5)), total)
         else
            call add_four(m, w, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), all(from:to, c(4)), total)
         end if
         j = j + width
      end do
   end subroutine combine_members

   pure subroutine add_four(m, w, a, b, c, d, total)
      integer, intent(in) :: m
      real(stored), intent(in) :: w(4), a(m), b(m), c(m), d(m)
      real(stored), intent(inout) :: total(m)
      total = total + ((w(1)*a + w(2)*b) + (w(3)*c + w(4)*d))
   end subroutine add_four

   pure subroutine add_five(m, w, a, b, c, d, e, total)
      integer, intent(in) :: m
      real(stored), intent(in) :: w(5), a(m), b(m), c(m), d(m), e(m)
      real(stored), intent(inout) :: total(m)
      total = (total + w(5)*e) + ((w(1)*a + w(2)*b) + (w(3)*c + w(4)*d))
   end subroutine add_five

   !> A power of two that brings the size to about 2**power. By bits, since exponent and scale are library calls.
   pure real(wp) function power_of_two_towards(size, power) result(factor)
      real(wp), intent(in) :: size
      integer, intent(in) :: power
      integer(int64), parameter :: bias = 1023, fraction_bits = 52
      integer(int64) :: wanted

      wanted = power - (ibits(transfer(size, bias), fraction_bits, 11) - bias)
      factor = transfer(ishft(min(max(wanted, 1 - bias), bias - 1) + bias, fraction_bits), factor)
   end function power_of_two_towards

end module cg_pair_loops
